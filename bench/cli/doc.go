// Package cli measures the coverlsh command on files of hex lines: how fast they
// are read, against a bare loop, and the time and memory that pairs takes.
package cli
