# Shared by the scripts in this folder.
cd "$(dirname "${BASH_SOURCE[0]}")/.."

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

# apt_install COMMAND:PACKAGE... installs the packages whose command is missing.
apt_install() {
  local pair missing=()
  for pair in "$@"; do
    PATH=$PATH:/usr/sbin:/sbin command -v "${pair%%:*}" >/dev/null || missing+=("${pair#*:}")
  done
  [ ${#missing[@]} = 0 ] && return
  if ! command -v apt-get >/dev/null; then
    echo "Install these, then run this again: ${missing[*]}" >&2
    exit 1
  fi
  echo "Installing with apt: ${missing[*]}"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# make_venv FOLDER creates a virtual environment that has uv in it.
make_venv() {
  [ -x "$1/bin/uv" ] && return
  local python=${PYTHON:-python3}
  if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Python 3.11 or newer is needed. Name it: PYTHON=python3.11 $0" >&2
    exit 1
  fi
  if ! "$python" -c 'import ensurepip' 2>/dev/null; then
    apt_install ensurepip:python3-venv
  fi
  echo "Creating a virtual environment in $1"
  "$python" -m venv --clear "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check uv
}

# home_assistant_venv NAME REQUIREMENTS ARGUMENT... installs that file into .cache/NAME, on Python 3.14.
home_assistant_venv() {
  local venv=.cache/$1 requirements=$2 python
  shift 2
  [ "$venv/.done" -nt "$requirements" ] && return
  python=$(script/python314)
  echo "Installing Home Assistant into $venv"
  uv venv --quiet --clear --python "$python" "$venv"
  uv pip install --quiet --python "$venv" --requirement "$requirements"
  "$venv/bin/python" script/ha_requirements.py "$@" >"$venv/requirements.txt"
  uv pip install --quiet --python "$venv" --requirement "$venv/requirements.txt"
  touch "$venv/.done"
}

# real_home_assistant NAME installs the release in requirements-NAME.txt, with all that it needs to start.
real_home_assistant() { home_assistant_venv "$1" "requirements-$1.txt" --boot bluetooth_adapters usb mqtt; }

install_for_tests() {
  apt_install mosquitto:mosquitto dbus-daemon:dbus-daemon ip:iproute2 chromium:chromium gcc:gcc systemd-analyze:systemd
  make_venv .venv
  echo "Installing the project and its test tools into .venv"
  .venv/bin/uv pip install --quiet --python .venv --editable '.[can,demo,esphome]' --requirement requirements-test.txt
  export PATH=$PWD/.venv/bin:$PATH:/usr/sbin:/sbin
}

export UV_COMPILE_BYTECODE=${UV_COMPILE_BYTECODE:-1}
