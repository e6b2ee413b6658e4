#include "backend/shared_library.h"

#include <dlfcn.h>

#include "base/fail.h"

namespace anabranch {

SharedLibrary::SharedLibrary(const char* name, const char* spare_name, std::string_view package)
    : name_(name), handle_(::dlopen(name, RTLD_NOW | RTLD_LOCAL)) {
  if (handle_ != nullptr) return;
  const std::string cause = ::dlerror();
  handle_ = ::dlopen(fmt::format("$ORIGIN/spare/{}", spare_name).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle_ == nullptr) {
    fail(ErrorKind::kStorage, "this kind of store needs a library that did not load: {}; install the package {}", cause,
         package);
  }
}

void* SharedLibrary::address_of(const char* symbol) const {
  void* address = ::dlsym(handle_, symbol);
  if (address == nullptr) fail(ErrorKind::kStorage, "this system's {} has no {}; upgrade it", name_, symbol);
  return address;
}

}  // namespace anabranch
