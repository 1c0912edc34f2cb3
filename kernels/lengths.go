package kernels

import "fmt"

func sameLength(function, a string, lenA int, b string, lenB int) {
	if lenA != lenB {
		panic(fmt.Sprintf("kernels.%s: len(%s) is %d but len(%s) is %d", function, a, lenA, b, lenB))
	}
}

func countRows(function, name string, length, words int) int {
	if words <= 0 || length%words != 0 {
		panic(fmt.Sprintf("kernels.%s: len(%s) is %d, which is not a whole number of %d-word codes", function, name, length, words))
	}
	return length / words
}
