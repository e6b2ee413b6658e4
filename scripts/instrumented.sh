# Sourced by scripts/sanitize and scripts/fuzz, after environment.sh.

# Builds in build/KIND with clang. Usage: build_instrumented address|thread [TARGET...]
build_instrumented() {
  install_system_packages clang-19 libclang-rt-19-dev llvm-19
  pip install --quiet --no-compile "$(grep ^pyarrow requirements-test.txt)"
  CXX=clang++-19 cmake -S . -B "build/$1" -G Ninja -DANABRANCH_SANITIZE="$1" -DANABRANCH_TESTS=ON \
    -DANABRANCH_PYTHON=OFF -DPython_EXECUTABLE="$PWD/.venv/bin/python"
  cmake --build "build/$1" --parallel "$(nproc)" --target "${@:2}"
}
