#include "core/iec61499/project.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/iec61499/library.h"
#include "core/iec61499/type_reader.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

bool IsWithin(const std::string& name, const std::string& owner) {
  return st::SameName(name.substr(0, owner.size()), owner) &&
         (name.size() == owner.size() || name[owner.size()] == '.');
}

class ProjectReader {
 public:
  ProjectReader(const Tag& root, const std::string& only, Library& library)
      : root_(root), only_(only), library_(library), diagnostics_(library.diagnostics()) {}

  Project Read() {
    project_.name = root_["Name"];
    if (root_.name != "System") {
      diagnostics_.Error(root_.where, fmt::format("this file holds a <{}>, not a <System>", root_.name));
      return {};
    }
    for (const Tag& tag : root_.children) {
      if (tag.name == "Device") ReadDevice(tag);
    }
    for (const Tag& tag : root_.children) {
      if (tag.name == "Mapping") ReadMapping(tag);
    }
    ReadApplications();
    for (Index i = 0; i < resources_.size(); ++i) AddResourceNetwork(i);
    project_.network = Flatten(network_, {}, library_);
    Place();
    return std::move(project_);
  }

 private:
  struct Mapping {
    std::string from;
    Index resource;
    std::string copy;  // old files repeat the block in the resource, under this name
  };

  std::string PathOf(Index resource) const {
    return project_.resources[resource].device + "." + project_.resources[resource].name;
  }

  void ReadDevice(const Tag& device) {
    for (const Tag& tag : device.children) {
      if (tag.name == "Resource") {
        project_.resources.push_back({device["Name"], tag["Name"]});
        resources_.push_back(&tag);
      } else if (tag.name != "Parameter" && !(tag.name == "FBNetwork" && tag.children.empty())) {
        RefuseUnlessDescriptive(tag, diagnostics_);
      }
    }
  }

  void ReadMapping(const Tag& tag) {
    const std::string to = tag["To"];
    for (Index i = 0; i < resources_.size(); ++i) {
      if (!IsWithin(to, PathOf(i))) continue;
      mappings_.push_back({tag["From"], i, to.substr(std::min(PathOf(i).size() + 1, to.size()))});
      return;
    }
    diagnostics_.Error(tag.where, fmt::format("'{}' is mapped to '{}', which is not a resource of a device",
                                              tag["From"], to));
  }

  bool IsMapped(const std::string& name) const {
    return std::ranges::any_of(
        mappings_, [&](const Mapping& m) { return IsWithin(m.from, name) || IsWithin(name, m.from); });
  }

  // Keeps only the subapplication `path` of the network, and what encloses it.
  bool Narrow(FbNetwork& network, const std::string& path) {
    const auto found = std::ranges::find_if(
        network.instances, [&](const Instance& i) { return i.subapplication && IsWithin(path, i.name); });
    if (found == network.instances.end()) return false;
    Instance kept = *found;
    if (path.size() > kept.name.size()) {
      if (!kept.type) return false;
      FbType type = *kept.type;
      if (!type.network || !Narrow(*type.network, path.substr(kept.name.size() + 1))) return false;
      kept.type = std::make_shared<const FbType>(std::move(type));
    }
    network = {{std::move(kept)}, {}};
    return true;
  }

  void ReadApplications() {
    std::vector<std::string> names;
    for (const Tag& tag : root_.children) {
      if (tag.name != "Application") continue;
      const std::string& name = names.emplace_back(tag["Name"]);
      if (!only_.empty() && !IsWithin(only_, name)) continue;
      if (only_.empty() && !mappings_.empty() && !IsMapped(name)) {
        project_.notes.push_back(
            fmt::format("application '{}' is mapped to no device, and is left out; --app imports it", name));
        continue;
      }
      FbType type{
          .name = name,
          .network = ReadNetwork(tag.Child(tag.Child("FBNetwork") != nullptr ? "FBNetwork" : "SubAppNetwork"),
                                 library_)};
      network_.instances.push_back(
          {name, tag.where, "", {}, std::make_shared<const FbType>(std::move(type)), true});
    }
    if (!only_.empty() && !Narrow(network_, only_)) {
      diagnostics_.Error(root_.where, fmt::format("there is no application or subapplication '{}'{}", only_,
                                                  Suggest(only_, names)));
    }
    common_ = only_.empty() && network_.instances.size() == 1 ? network_.instances[0].name : only_;
    for (const Instance& application : network_.instances)
      taken_.push_back(only_.empty() ? application.name : only_);
  }

  bool IsTaken(const std::string& name) const {
    return std::ranges::any_of(
        taken_, [&](const std::string& owner) { return IsWithin(name, owner) || IsWithin(owner, name); });
  }

  // The name in the whole project of an endpoint in a resource; nothing if it is in an application that is
  // left out.
  std::optional<std::string> Qualified(const std::string& endpoint, Index resource) const {
    for (const Mapping& mapping : mappings_) {
      const std::string& local = mapping.copy.empty() ? mapping.from : mapping.copy;
      if (mapping.resource != resource || !IsWithin(endpoint, local)) continue;
      const std::string name = mapping.from + endpoint.substr(local.size());
      return IsTaken(name) ? std::optional(name) : std::nullopt;
    }
    return PathOf(resource) + "." + endpoint;
  }

  // A resource has blocks of its own, and an E_RESTART named START.
  void AddResourceNetwork(Index resource) {
    const auto serves = [&](const Mapping& m) { return m.resource == resource && IsTaken(m.from); };
    if (!only_.empty() && std::ranges::none_of(mappings_, serves)) return;
    const std::string prefix = PathOf(resource) + ".";
    const FbNetwork local = ReadNetwork(resources_[resource]->Child("FBNetwork"), library_);
    bool starts = false;
    for (const Connection& connection : local.connections) {
      const std::optional<std::string> from = Qualified(connection.from, resource);
      const std::optional<std::string> to = Qualified(connection.to, resource);
      if (!from || !to) continue;
      starts = starts || IsWithin(*from, prefix + "START");
      network_.connections.push_back({*from, *to, connection.where});
    }
    for (Instance instance : local.instances) {
      if (Qualified(instance.name, resource) != prefix + instance.name) continue;
      starts = starts && !st::SameName(instance.name, "START");
      instance.name.insert(0, prefix);
      network_.instances.push_back(std::move(instance));
    }
    if (starts) network_.instances.push_back({prefix + "START", resources_[resource]->where, "E_RESTART"});
  }

  // Returns the resource, and how much of the instance's name says nothing there.
  std::pair<Index, std::size_t> HomeOf(const Instance& instance) {
    for (Index i = 0; i < resources_.size(); ++i) {
      if (IsWithin(instance.name, PathOf(i)) && !IsTaken(instance.name)) return {i, PathOf(i).size() + 1};
    }
    const std::size_t common = common_.empty() ? 0 : common_.size() + 1;
    for (const Mapping& mapping : mappings_) {
      if (IsWithin(instance.name, mapping.from)) return {mapping.resource, common};
    }
    if (std::ranges::any_of(mappings_, [&](const Mapping& m) { return IsTaken(m.from); })) {
      diagnostics_.Error(instance.where, fmt::format("'{}' is mapped to no resource", instance.name));
    } else if (project_.resources.size() == resources_.size()) {
      project_.resources.push_back({"host", "main"});
      project_.notes.emplace_back("no block is mapped to a device, so all of them run on the node 'host'");
    }
    return {project_.resources.empty() ? 0 : static_cast<Index>(project_.resources.size() - 1), common};
  }

  void Place() {
    std::set<std::pair<Index, std::string>> used;
    for (const Instance& instance : project_.network.instances) {
      const auto [home, needless] = HomeOf(instance);
      std::string name = instance.name.substr(std::min(needless, instance.name.size()));
      while (!used.emplace(home, Lowercase(name)).second) name += "_";
      project_.homes.push_back(home);
      project_.short_names.push_back(name);
    }
    if (project_.network.instances.empty() && diagnostics_.ok())
      diagnostics_.Error(root_.where, "there is no function block to import");
  }

  const Tag& root_;
  const std::string& only_;
  Library& library_;
  Diagnostics& diagnostics_;
  Project project_;
  FbNetwork network_;
  std::vector<const Tag*> resources_;
  std::vector<Mapping> mappings_;
  std::vector<std::string> taken_;  // the applications, or the subapplication
  std::string common_;              // what the names of all their blocks begin with
};

}  // namespace

Project ReadProject(const Tag& root, const std::string& only, Library& library) {
  return ProjectReader(root, only, library).Read();
}

}  // namespace takt::iec61499
