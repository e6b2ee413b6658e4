#include "backend/remote/crypto.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>

#include "backend/shared_library.h"
#include "base/fail.h"

namespace anabranch::remote {
namespace {

struct Libcrypto {
  SharedLibrary library{"libcrypto.so.3", "libcrypto.so.3", "libssl3"};
  ANABRANCH_IMPORT(EVP_Digest);
  ANABRANCH_IMPORT(EVP_EncodeBlock);
  ANABRANCH_IMPORT(EVP_md5);
  ANABRANCH_IMPORT(EVP_sha256);
  ANABRANCH_IMPORT(HMAC);
};

const Libcrypto& libcrypto() {
  static const Libcrypto loaded;
  return loaded;
}

unsigned char* writable(std::string& bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }
const unsigned char* readable(std::string_view bytes) { return reinterpret_cast<const unsigned char*>(bytes.data()); }

template <class Compute>
std::string hash_by(std::string_view name, const Compute& compute) {
  std::string hash(EVP_MAX_MD_SIZE, '\0');
  unsigned int size = 0;
  if (!compute(writable(hash), &size))
    fail(ErrorKind::kStorage, "OpenSSL cannot compute {}; check its configuration", name);
  hash.resize(size);
  return hash;
}

std::string digest(std::string_view name, const EVP_MD* kind, std::string_view bytes) {
  return hash_by(name, [&](unsigned char* hash, unsigned int* size) {
    return libcrypto().EVP_Digest(bytes.data(), bytes.size(), hash, size, kind, nullptr) == 1;
  });
}

}  // namespace

std::string sha256(std::string_view bytes) { return digest("SHA-256", libcrypto().EVP_sha256(), bytes); }

std::string md5(std::string_view bytes) { return digest("MD5", libcrypto().EVP_md5(), bytes); }

std::string hmac_sha256(std::string_view key, std::string_view bytes) {
  return hash_by("HMAC", [&](unsigned char* hash, unsigned int* size) {
    return libcrypto().HMAC(libcrypto().EVP_sha256(), key.data(), static_cast<int>(key.size()), readable(bytes),
                            bytes.size(), hash, size) != nullptr;
  });
}

std::string to_base64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4 + 1, '\0');
  text.resize(libcrypto().EVP_EncodeBlock(writable(text), readable(bytes), static_cast<int>(bytes.size())));
  return text;
}

std::string to_hex(std::string_view bytes) {
  std::string text;
  for (const char byte : bytes) text += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  return text;
}

}  // namespace anabranch::remote
