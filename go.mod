module github.com/coverlsh/coverlsh

go 1.24.0

require (
	github.com/klauspost/cpuid/v2 v2.4.2
	golang.org/x/sys v0.41.0
)

require github.com/klauspost/compress v1.19.2

require golang.org/x/text v0.34.0
