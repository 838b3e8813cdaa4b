# To be sourced. Enters a new crate that depends on koop, and removes it at the end.
koop=$(cd "$(dirname "$0")/.." && pwd)
crate=$(mktemp -d)
trap 'rm -rf "$crate"' EXIT
cd "$crate"
cargo init -q --vcs none --name user
echo "koop = { path = \"$koop\" }" >>Cargo.toml
cargo fetch -q
