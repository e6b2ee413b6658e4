# Sourced by the other scripts. Moves to the project's folder, installs the system packages that are missing, and
# activates the Python environment in .venv, which it makes if need be.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

install_system_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu, so install the equivalents of these yourself: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [ "$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" -eq 0 ] || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# For a program that may well have come from elsewhere. Usage: install_program PROGRAM PACKAGE
install_program() {
  command -v "$1" >/dev/null || install_system_packages "$2"
}

make_python_environment() {
  [ -x .venv/bin/pip ] && return
  if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Anabranch needs Python 3.11 or later as python3, as in Debian 12 and Ubuntu 24.04." >&2
    exit 1
  fi
  python3 -m venv --clear .venv
}

mapfile -t build_packages <apt-packages.txt
install_system_packages "${build_packages[@]}"
install_program npm npm
make_python_environment
export PATH="$PWD/.venv/bin:$PATH" PIP_DISABLE_PIP_VERSION_CHECK=1
# Left alone, CMake picks c++ and pip's build picks g++, and ccache takes the two names for different compilers.
export CXX="${CXX:-c++}"
