// Package gf2 benchmarks the library's bit matrices. With the build tag m4ri it
// adds M4RI, which needs cgo and Debian's libm4ri-dev.
//
// M4RI has several routines and settings for most operations. Each case times
// them all and benchmarks the fastest, which -v names. Every routine's result is
// checked against the library's.
package gf2
