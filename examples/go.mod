module github.com/coverlsh/coverlsh/examples

go 1.24.0

require (
	github.com/corona10/goimagehash v1.1.0
	github.com/nfnt/resize v0.0.0-20180221191011-83c6a9932646
	github.com/coverlsh/coverlsh v0.0.0
)

require (
	github.com/klauspost/cpuid/v2 v2.4.2 // indirect
	golang.org/x/sys v0.41.0 // indirect
)

replace github.com/coverlsh/coverlsh => ../
