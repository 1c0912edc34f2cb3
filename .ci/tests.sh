# The steps that run tests, on this CPU and on emulated ones. It is a part of .ci/run.

cpu_has() {
	local flag
	for flag; do grep -qw "$flag" /proc/cpuinfo || return; done
}

# cpu_backends lists what this CPU can run, best first. It asks Linux and not the
# library, whose detection is under test.
cpu_backends() {
	if cpu_has avx512{f,bw,dq,vl,vbmi,_vbmi2,_vnni,_bitalg,_vpopcntdq} gfni; then echo avx512; fi
	if cpu_has avx2 bmi1 bmi2 fma; then echo avx2; fi
	if cpu_has asimd; then echo neon; fi
	echo go
}

best_backend() { cpu_backends | sed -n 1p; }

# demand BACKEND FLAG... fails unless go test with those flags starts on BACKEND.
demand() {
	local test=TestDemandedBackendRuns output
	if ! output=$(COVERLSH_TEST_EXPECT=$1 go test "${@:2}" -v -run "^$test\$" ./internal/backend 2>&1) ||
		[[ $output != *"--- PASS: $test "* ]]; then
		fail "$output"$'\n'"$test did not confirm the back end $1"
	fi
	echo "back end: $1"
}

# test_on BACKEND FLAG... runs the library's tests, which must start on BACKEND.
test_on() {
	demand "$@"
	COVERLSH_TEST_EXPECT=$1 go test "${@:2}" "${packages[@]}"
}

# emulate GOARCH EMULATOR BACKEND
emulate() {
	need qemu-user
	GOARCH=$1 test_on "$3" -short -exec "$2"
}

# This is the README's command, go test ./...
step_test() { test_on "$(best_backend)"; }

# Packages that call backendtest.Each have run the lower back ends in step_test.
# That leaves those that reach a kernel and do not call it.
step_backends() {
	local rest=() dispatch
	dispatch=$(go list ./internal/backend)
	go list -test -f "{{range .Deps}}{{if eq . \"$dispatch\"}}{{\$.Dir}}{{end}}{{end}}" "${packages[@]}" | sort -u >"$scratch/users"
	while read -r folder; do
		grep -qs 'backendtest\.Each' "$folder"/*_test.go || rest+=("$folder")
	done <"$scratch/users"
	packages=(./internal/backend "${rest[@]}")
	for backend in $(cpu_backends | sed 1d); do
		COVERLSH_BACKEND=$backend test_on "$backend"
	done
}

# The Go back end has had the full tests in step_test.
step_purego() { test_on go -tags purego -short; }

step_race() {
	need gcc libc6-dev
	GORACE=atexit_sleep_ms=0 test_on "$(best_backend)" -race -short
}

step_modules() {
	need_peers
	for module in $(modules); do
		[[ $module == . || $module == beam ]] || go -C "$module" test -tags "$peer_tags" ./...
	done
}

# These tests start Beam's runners only in a network namespace of their own. Where they
# cannot make one, they fail here instead of skipping. Debian has no package of the second
# runner, so that one needs micromamba.
step_beam() {
	if [[ -n ${COVERLSH_TEST_BEAM_PYTHON:-} ]]; then
		echo "Beam's Python runner: $COVERLSH_TEST_BEAM_PYTHON"
	elif command -v micromamba >/dev/null; then
		need_python_beam
		export COVERLSH_TEST_BEAM_PYTHON=$tools/python-beam/bin/python
	else
		echo "micromamba is not installed, so the tests on Beam's Python runner are skipped"
	fi
	COVERLSH_TEST_REQUIRE_PRISM=1 go -C beam test ./...
}

step_arm64() { emulate arm64 qemu-aarch64 neon; }

step_s390x() { emulate s390x qemu-s390x go; }

# The packages with assembly, on the first CPU with AVX2, less the system features
# that qemu would warn about.
step_haswell() {
	mapfile -t packages < <(echo ./internal/backend && go list -f '{{if .SFiles}}{{.ImportPath}}{{end}}' "${packages[@]}")
	emulate amd64 'qemu-x86_64 -cpu Haswell-noTSX,-pcid,-x2apic,-tsc-deadline,-invpcid' avx2
}

# The tests run without AVX or POPCNT. Then a CPU with AVX but no AVX2 must
# refuse a back end that it lacks.
step_baseline() {
	emulate amd64 'qemu-x86_64 -cpu qemu64' go
	COVERLSH_BACKEND=avx512 demand go -exec 'qemu-x86_64 -cpu SandyBridge'
}

# Go's runtime crashes under qemu-i386 7.2, so a kernel that cannot run 386
# programs gets a whole virtual machine.
step_386() {
	if runs_386; then
		GOARCH=386 test_on go -short
	else
		need_guest
		GUEST=$tools/guest bash .ci/vm "${packages[@]}"
	fi
}

step_install() { bash .ci/install-check; }
