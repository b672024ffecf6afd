// OpenSSL's objects with owners, and to and from PEM. For this folder alone.
#pragma once

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

namespace takt::x509 {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;
using Certificate = Owned<X509>;
using Key = Owned<EVP_PKEY>;

// For calls that fail only for want of memory or randomness.
template <typename Result>
Result Must(Result result) {
  if (result) return result;
  const char* reason = ERR_reason_error_string(ERR_get_error());
  throw std::runtime_error(std::string("OpenSSL has failed: ") + (reason != nullptr ? reason : "no reason"));
}

// Null if `pem` is not one. An encrypted key is not one either: a service cannot ask for a passphrase.
template <typename T>
Owned<T> FromPem(std::string_view pem, T* (*read)(BIO*, T**, pem_password_cb*, void*), void (*free)(T*)) {
  if (pem.empty()) return {nullptr, free};
  const Owned<BIO> text(Must(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size()))), BIO_free_all);
  pem_password_cb* const no_passphrase = [](char*, int, int, void*) { return -1; };
  Owned<T> object(read(text.get(), nullptr, no_passphrase, nullptr), free);
  ERR_clear_error();  // gRPC would take what is left for a failure of its own
  return object;
}

inline Certificate ReadCertificate(std::string_view pem) {
  return FromPem(pem, PEM_read_bio_X509, X509_free);
}
inline Key ReadKey(std::string_view pem) { return FromPem(pem, PEM_read_bio_PrivateKey, EVP_PKEY_free); }

template <typename Write>
std::string ToPem(Write write) {
  const Owned<BIO> text(Must(BIO_new(BIO_s_mem())), BIO_free_all);
  Must(write(text.get()));
  char* bytes = nullptr;
  const long size = BIO_get_mem_data(text.get(), &bytes);
  return {bytes, static_cast<std::size_t>(size)};
}

// RFC 5280's date for a certificate that does not expire: the end of the year 9999, since the Unix epoch.
inline constexpr std::time_t kNoExpiry = 253'402'300'799;

}  // namespace takt::x509
