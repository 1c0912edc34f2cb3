// Package cli measures the time and the peak memory of the coverlsh command, as whole processes, on
// files of codes, vectors and texts. With -against, the command of that commit runs in turns with ours.
package cli
