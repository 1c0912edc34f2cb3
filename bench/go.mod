module github.com/coverlsh/coverlsh/bench

go 1.24.0

require (
	github.com/RoaringBitmap/roaring/v2 v2.33.3
	github.com/bits-and-blooms/bitset v1.30.0
	github.com/coverlsh/coverlsh v0.0.0
)

require (
	github.com/klauspost/cpuid/v2 v2.4.2 // indirect
	github.com/mschoch/smat v0.2.0 // indirect
	golang.org/x/sys v0.41.0 // indirect
)

replace github.com/coverlsh/coverlsh => ../
