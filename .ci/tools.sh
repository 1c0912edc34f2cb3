# Installs the tools that the steps need. It is a part of .ci/run.

lint_version=2.15.0
python_beam_version=2.60.0

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

update_apt() {
	[[ -e $scratch/apt-updated ]] || as_root apt-get update -qq
	touch "$scratch/apt-updated"
}

# lock_apt waits for any other holder, and holds on until this subshell ends.
lock_apt() {
	exec 3>"$scratch/apt.lock"
	flock 3
}

missing() {
	local package
	for package; do
		[[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || echo "$package"
	done
}

need() (
	[[ -n $(missing "$@") ]] || return 0
	lock_apt
	mapfile -t wanted < <(missing "$@")
	((${#wanted[@]})) || return 0
	update_apt
	as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${wanted[@]}" >/dev/null 3>&-
)

need_peers() { need g++ libm4ri-dev libfaiss-dev libblas-dev liblapack-dev; }

need_linter() {
	[[ $(golangci-lint version --short 2>/dev/null) == "$lint_version" ]] ||
		GOBIN=$tools/bin go install "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$lint_version"
}

# The mark is written last, so that an install that was cut short is made again.
need_python_beam() {
	local folder=$tools/python-beam
	local mark=$folder/has-$python_beam_version
	[[ -e $mark ]] && return
	rm -rf "$folder"
	micromamba create --quiet --yes --no-pyc --prefix "$folder" --override-channels --channel conda-forge \
		python=3.11 "apache-beam=$python_beam_version" >/dev/null
	touch "$mark"
}

# The guest's kernel is unpacked, since installing it would change how the host boots.
need_guest() (
	need qemu-system-x86
	lock_apt
	[[ -e $tools/guest/vmlinuz ]] && return
	update_apt
	local kernel
	kernel=$(apt-cache depends linux-image-cloud-amd64 | awk '$1 == "Depends:" { print $2 }')
	mkdir -p "$tools/guest" "$scratch/guest"
	cd "$scratch/guest"
	apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$kernel" busybox-static
	dpkg-deb --extract busybox-static_*.deb .
	dpkg-deb --fsys-tarfile linux-image-*.deb | tar -x ./boot
	cp bin/busybox "$tools/guest"
	cp boot/vmlinuz-* "$tools/guest/vmlinuz"
)

runs_386() { GOARCH=386 go test -run '^$' ./internal/backend &>/dev/null; }

need_debian() {
	need_peers
	need shellcheck qemu-user
	runs_386 || need_guest
}
