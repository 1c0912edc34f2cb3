// Package cli measures the time and the peak memory of the coverlsh command, as whole
// processes, on files of codes with and without labels, and on files of texts.
package cli
