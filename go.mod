module github.com/coverlsh/coverlsh

go 1.24.0

// The library.
require (
	github.com/klauspost/cpuid/v2 v2.4.2
	golang.org/x/sys v0.41.0
)

// Only the command. A program that imports the library gains none of these.
require (
	github.com/klauspost/compress v1.19.2
	github.com/molecule-man/go-brrr v1.3.1
	github.com/parquet-go/parquet-go v0.25.1
	github.com/pierrec/lz4/v4 v4.1.21
	golang.org/x/text v0.34.0
)

require (
	github.com/andybalholm/brotli v1.1.0 // indirect
	github.com/google/uuid v1.6.0 // indirect
)
