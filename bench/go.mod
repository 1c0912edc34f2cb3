module github.com/coverlsh/coverlsh/bench

go 1.24.0

require github.com/coverlsh/coverlsh v0.0.0

require (
	github.com/klauspost/cpuid/v2 v2.4.2 // indirect
	golang.org/x/sys v0.41.0 // indirect
)

replace github.com/coverlsh/coverlsh => ../
