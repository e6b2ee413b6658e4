#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <string_view>

#include "anabranch/error.h"

namespace anabranch::test {

/// Whether the call throws an error of this kind, whose message has this text.
inline ::testing::AssertionResult throws(ErrorKind kind, std::string_view text, const std::function<void()>& call) {
  try {
    call();
  } catch (const Error& error) {
    if (error.kind() == kind && std::string_view(error.what()).find(text) != std::string_view::npos) {
      return ::testing::AssertionSuccess();
    }
    return ::testing::AssertionFailure() << "it threw kind " << static_cast<int>(error.kind()) << ": " << error.what();
  }
  return ::testing::AssertionFailure() << "it did not throw";
}

}  // namespace anabranch::test
