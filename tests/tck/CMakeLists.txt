add_library(tck_runner STATIC gherkin.cpp notation.cpp scenario.cpp)
target_link_libraries(tck_runner PUBLIC anabranch_store)

add_executable(tck main.cpp)
target_link_libraries(tck PRIVATE tck_runner)
add_test(NAME tck COMMAND tck WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
add_test(NAME tck_reopened COMMAND tck --reopen WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(tck tck_reopened PROPERTIES SKIP_RETURN_CODE 77)

add_executable(tck_runner_test runner_test.cpp)
target_link_libraries(tck_runner_test PRIVATE tck_runner GTest::gmock GTest::gtest_main)
add_test(NAME tck_runner COMMAND tck_runner_test)
