#pragma once

// Compiles a function for wider vector units as well, and picks one form when the library loads, so that one binary
// suits any x86-64 machine. ARM's baseline has its vector unit already. ThreadSanitizer cannot start under the picker.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define ANABRANCH_SIMD [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define ANABRANCH_SIMD
#endif

// For a function that only prefetches. g++ takes it to have no effect, and drops its calls unless they are inlined
// first.
#define ANABRANCH_PREFETCHER [[gnu::always_inline]] inline
