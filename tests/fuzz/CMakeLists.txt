anabranch_sources(sources tests/fuzz)
add_library(fuzz_targets OBJECT ${sources})
target_link_libraries(fuzz_targets PUBLIC anabranch_store)

add_executable(fuzz_test replay/replay_test.cpp)
target_link_libraries(fuzz_test PRIVATE fuzz_targets GTest::gtest_main)
add_test(NAME fuzz COMMAND fuzz_test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})

# Every build compiles the driver, so that it cannot rot. Only clang's can link it.
add_library(fuzz_driver OBJECT driver/fuzzer.cpp)
if(ANABRANCH_SANITIZE STREQUAL "address")
  add_executable(fuzzer)
  target_link_libraries(fuzzer PRIVATE fuzz_driver fuzz_targets)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
endif()
