#pragma once

// cmake/Pages.cmake fills these in.

namespace anabranch::store {

extern const char* const kPageMarkup;
extern const char* const kPageStyles;
extern const char* const kPageScript;
extern const char* const kDrawingLibrary;  ///< Empty in a build without it.

}  // namespace anabranch::store
