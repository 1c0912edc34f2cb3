// Package lsh benchmarks the packages bitsample, minhash, pstable, lp and twolevel.
//
// Real data comes from the folder named by COVERLSH_BENCH_DATA: codes/*.npy,
// public/sift5k.tsv, public/spdx-full.json, and fashion-mnist/, for which Debian's
// package dataset-fashion-mnist also serves. Cases without their files are left
// out, and the synthetic ones always run.
//
// Beside times, a search reports its recall against a scan, and its work a query.
package lsh
