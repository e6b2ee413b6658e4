anabranch_sources(sources tests/queries)
add_executable(queries_test ${sources})
target_link_libraries(queries_test PRIVATE anabranch_store GTest::gmock GTest::gtest_main)
add_test(NAME queries COMMAND queries_test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
