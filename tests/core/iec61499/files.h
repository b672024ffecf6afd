#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "core/iec61499/library.h"
#include "core/iec61499/standalone_run.h"
#include "core/iec61499/type_reader.h"
#include "core/load/load.h"
#include "core/text.h"

// Short ways to write the files of a test.
namespace takt::iec61499 {

using Files = std::map<std::string, std::string>;

inline std::vector<std::string> Split(const std::string& text, char separator = ' ') {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

// "PV:UINT:5 CU/PV R": variables with a type and perhaps an initial value, and events with their WITHs.
inline std::string Side(const std::string& side, const std::string& ports) {
  std::string events;
  std::string variables;
  for (const std::string& port : Split(ports)) {
    std::vector<std::string> parts = Split(port, ':');
    if (parts.size() > 1) {
      parts.resize(3);
      variables +=
          "<VarDeclaration Name='" + parts[0] + "' Type='" + parts[1] + "' InitialValue='" + parts[2] + "'/>";
      continue;
    }
    parts = Split(port, '/');
    events += "<Event Name='" + parts[0] + "'>";
    for (const std::string& variable : std::span(parts).subspan(1))
      events += "<With Var='" + variable + "'/>";
    events += "</Event>";
  }
  return "<Event" + side + "s>" + events + "</Event" + side + "s><" + side + "Vars>" + variables + "</" +
         side + "Vars>";
}

inline std::string Ports(const std::string& inputs, const std::string& outputs,
                         const std::string& adapters = "") {
  return "<InterfaceList>" + Side("Input", inputs) + Side("Output", outputs) + adapters + "</InterfaceList>";
}

inline std::string Block(const std::string& content) { return "<FBType Name='T'>" + content + "</FBType>"; }

inline std::string Algorithm(const std::string& name, const std::string& code) {
  return "<Algorithm Name='" + name + "'><ST><![CDATA[" + code + "]]></ST></Algorithm>";
}

inline std::string Simple(const std::string& inputs, const std::string& outputs, const std::string& code) {
  return Block(Ports(inputs, outputs) + "<SimpleFB>" + Algorithm("REQ", code) + "</SimpleFB>");
}

inline std::string State(const std::string& name, const std::string& algorithm = "",
                         const std::string& output = "") {
  return "<ECState Name='" + name + "'><ECAction Algorithm='" + algorithm + "' Output='" + output +
         "'/></ECState>";
}

inline std::string Transition(const std::string& from, const std::string& to, const std::string& condition) {
  return "<ECTransition Source='" + from + "' Destination='" + to + "' Condition='" + condition + "'/>";
}

inline std::string Basic(const std::string& chart, const std::string& rest = "") {
  return "<BasicFB><ECC>" + chart + "</ECC>" + rest + "</BasicFB>";
}

// "a:E_CTU:PV=2 b:E_SPLIT b.EO1>a.CU": instances with their parameters, and connections.
inline std::string Net(const std::string& entries) {
  std::string blocks;
  std::string connections;
  for (const std::string& entry : Split(entries)) {
    if (const std::vector<std::string> ends = Split(entry, '>'); ends.size() == 2) {
      connections += "<Connection Source='" + ends[0] + "' Destination='" + ends[1] + "'/>";
      continue;
    }
    const std::vector<std::string> parts = Split(entry, ':');
    blocks += "<FB Name='" + parts[0] + "' Type='" + parts[1] + "'>";
    for (const std::string& parameter : std::span(parts).subspan(2)) {
      blocks +=
          "<Parameter Name='" + Split(parameter, '=')[0] + "' Value='" + Split(parameter, '=')[1] + "'/>";
    }
    blocks += "</FB>";
  }
  return blocks + "<EventConnections>" + connections + "</EventConnections>";
}

inline std::string Composite(const std::string& ports, const std::string& entries) {
  return Block(ports + "<FBNetwork>" + Net(entries) + "</FBNetwork>");
}

inline Environment EnvironmentOf(const Files& files) {
  Environment environment = PureEnvironment();
  environment.read_file = [files](const std::string& path) -> Parsed<std::string> {
    if (const auto found = files.find(path); found != files.end()) return {found->second, {}};
    return {std::nullopt, "no such file"};
  };
  return environment;
}

// What a network prints, with "; " between lines; or its errors, or its fault.
inline std::string RunNetwork(const std::string& xml, const std::string& steps, Files files = {}) {
  files["net"] = "<FBNetwork>" + xml + "</FBNetwork>";
  LoadContext context(EnvironmentOf(files));
  Library library(context);
  const Tag root = library.ReadXml("net", {}).value();
  std::vector<std::string> lines;
  const Fault fault = RunStandalone(Flatten(ReadNetwork(&root, library), {}, library), {Split(steps)},
                                    library, [&](const std::string& line) { lines.push_back(line); });
  if (fault) return context.diagnostics().Place(fault.where) + ": " + std::string(Describe(fault.kind));
  return Join(context.diagnostics().ok() ? lines : context.diagnostics().Lines(), "; ");
}

inline std::string RunType(const std::string& xml, const std::string& steps, Files files = {}) {
  files["T.fbt"] = xml;
  return RunNetwork(Net("t:T"), steps, files);
}

}  // namespace takt::iec61499
