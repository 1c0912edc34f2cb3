package main

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// appendCell appends an id as a field of CSV. An apostrophe goes before one that a spreadsheet
// would run or change, and before one that has an apostrophe there, so that it can be undone.
func appendCell(dst, id []byte) []byte {
	quoted := bytes.ContainsAny(id, "\",;\t\n") || len(bytes.TrimSpace(id)) < len(id)
	if quoted {
		dst = append(dst, '"')
	}
	if startsLikeFormula(id) || readsAsValue(id) {
		dst = append(dst, '\'')
	}
	if dst = appendEscaped(dst, id, forCSV); quoted {
		dst = append(dst, '"')
	}
	return dst
}

func startsLikeFormula(id []byte) bool {
	first, _ := utf8.DecodeRune(bytes.TrimLeftFunc(id, func(r rune) bool { return r != '\t' && unicode.IsSpace(r) }))
	return strings.ContainsRune("=+-@\t'＝＋－＠", first)
}

// Spreadsheets show whole numbers of up to this many digits as they are.
const plainDigits = 11

// valuePattern matches what spreadsheets take for a number, an amount, a date, a time or a truth value.
var valuePattern = regexp.MustCompile(`(?i)^\s*([$€£(]?\.?\d[\d.,:/ -]*(e[+-]?\d+|t[\d:.]+|[%)]|[ap]m)?|true|false|` +
	`(\d+[ /-]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[ /-]?\d+|\d+[ /-]?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))\s*$`)

func readsAsValue(id []byte) bool {
	const longestValue = 40
	if len(bytes.TrimLeft(id, "0123456789")) == 0 {
		return len(id) > plainDigits || len(id) > 1 && id[0] == '0'
	}
	return len(id) <= longestValue && valuePattern.Match(id)
}
