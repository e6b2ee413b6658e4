# The instrumented builds of scripts/sanitize and scripts/fuzz, which need clang.

if(ANABRANCH_SANITIZE STREQUAL "address")
  set(sanitizers address,undefined,float-cast-overflow)
  # With libFuzzer's counters, one build serves both the tests and the fuzzers. Tests gain nothing from them.
  add_compile_options($<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,STATIC_LIBRARY>:-fsanitize=fuzzer-no-link>)
elseif(ANABRANCH_SANITIZE STREQUAL "thread")
  set(sanitizers thread)
else()
  message(FATAL_ERROR "ANABRANCH_SANITIZE must be address or thread, not '${ANABRANCH_SANITIZE}'")
endif()

# Unoptimised, the tests would run about ninety times as long as in a release build.
set(CMAKE_BUILD_TYPE Sanitize)
set(CMAKE_CXX_FLAGS_SANITIZE "-O1 -gline-tables-only -fno-omit-frame-pointer")
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
add_compile_options(-fsanitize=${sanitizers} -fno-sanitize-recover=all -w)
add_link_options(-fsanitize=${sanitizers})
add_compile_definitions(_GLIBCXX_ASSERTIONS)
