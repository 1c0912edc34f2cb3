# The steps that check the source without running its tests. It is a part of .ci/run.

# on GOOS/GOARCH COMMAND... runs a Go tool for that platform.
on() { GOOS=${1%/*} GOARCH=${1#*/} "${@:2}"; }

# Generated files are removed first, so that a stale one shows as a difference.
step_generate() {
	bash .ci/snapshot "$scratch/committed"
	cp -a "$scratch/committed" "$scratch/regenerated"
	cd "$scratch/regenerated"
	find . -name '*.s' -delete
	grep -rlZ '^// Code generated .* DO NOT EDIT\.$' --include='*.go' . | xargs -0 rm
	CGO_ENABLED=0 go generate ./...
	cd ..
	diff -ru committed regenerated || fail "run go generate ./..., and delete the files that it no longer writes"
}

step_tidy() {
	for module in $(modules); do
		echo "$module"
		go -C "$module" mod tidy -diff
	done
}

step_api() { go run -C api .; }

# has_tags MODULE TAGS reports whether a module has other Go files under those tags.
has_tags() {
	local files='{{.GoFiles}} {{.CgoFiles}} {{.TestGoFiles}} {{.XTestGoFiles}}'
	[[ $(go -C "$1" list -f "$files" ./...) != "$(go -C "$1" list -tags "$2" -f "$files" ./...)" ]]
}

step_build() {
	need_peers
	for module in $(modules); do
		for tags in '' purego "$peer_tags"; do
			[[ -z $tags ]] || has_tags "$module" "$tags" || continue
			echo "$module $tags"
			go -C "$module" build -tags "$tags" -o /dev/null ./...
			go -C "$module" vet -tags "$tags" ./...
		done
	done
}

# Darwin stands for Linux on arm64 too, whose tests step_arm64 builds and runs.
step_cross() {
	for platform in linux/386 darwin/arm64 windows/amd64 js/wasm; do
		echo "$platform"
		on "$platform" go build -o /dev/null "${packages[@]}"
		on "$platform" go vet "${packages[@]}"
	done
}

# Each build lints the packages in which it has a file that no earlier build
# had. A file that none of them has is an error. Every build analyses the standard
# library anew, so those with the most files of their own come first.
step_lint() {
	need_linter
	need_peers
	local linted=$scratch/linted status=0 sources='' folders
	for kind in GoFiles CgoFiles TestGoFiles XTestGoFiles; do
		sources+="{{range .$kind}}{{\$.Dir}}/{{println .}}{{end}}"
	done
	: >"$linted"
	for build in linux/amd64: "linux/amd64:$peer_tags" darwin/arm64: js/wasm: windows/amd64: \
		linux/amd64:purego linux/arm64: linux/386: linux/s390x:; do
		local platform=${build%:*} tags=${build#*:}
		for module in $(modules); do
			on "$platform" go -C "$module" list -e -tags "$tags" -f "$sources" ./... | sort >"$scratch/built"
			mapfile -t folders < <(comm -23 "$scratch/built" "$linted" | sed 's|/[^/]*$||' | sort -u)
			((${#folders[@]})) || continue
			echo "$module $platform $tags"
			(cd "$module" && GOGC=400 on "$platform" golangci-lint run --allow-parallel-runners --build-tags "$tags" "${folders[@]}") || status=1
			sort -uo "$linted" "$linted" "$scratch/built"
		done
	done
	if files '*.go' ':!*/testdata/*' | sed "s|^|$PWD/|" | sort | comm -23 - "$linted" | grep .; then
		fail "no build has these files: add one to step_lint"
	fi
	return "$status"
}

# A file that a script sources is checked as a part of it, with the variables that they share.
step_shell() {
	need shellcheck
	git grep -lzE --untracked '^#!.*/(env )?(ba)?sh$' -- ':!*.md' ':!*.go' | xargs -0t shellcheck --external-sources --check-sourced
}

step_c() {
	need_peers
	local strict=(-fsyntax-only -fopenmp -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror)
	files '*.c' | xargs -rt gcc "${strict[@]}"
	files '*.cc' '*.cpp' | xargs -rt g++ "${strict[@]}"
	# The C in cgo comments. The wrappers that cgo adds have unused parameters.
	for module in $(modules); do
		go -C "$module" list -tags "$peer_tags" -f '{{if .CgoFiles}}{{.ImportPath}}{{end}}' ./... |
			CGO_CFLAGS='-O2 -Wall -Wextra -Wno-unused-parameter -Werror' xargs -rt go -C "$module" build -tags "$peer_tags"
	done
}
