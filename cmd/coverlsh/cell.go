package main

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// escapedMark starts a cell that has the escapes of TSV. No other cell starts so, as an apostrophe
// otherwise comes only before a formula, a value or another apostrophe.
const escapedMark = "'escaped:"

// appendCell appends an id as a field of CSV. An apostrophe goes before one that a spreadsheet
// would run or change, and before one that has an apostrophe there, so that it can be undone.
//
// Backslashes stay as they are, so an id that needs escapes must be marked as having them.
func appendCell(dst, id []byte) []byte {
	quoted := bytes.ContainsAny(id, "\",;\t\n") || len(bytes.TrimSpace(id)) < len(id)
	if quoted {
		dst = append(dst, '"')
	}
	switch {
	case needsEscapes(id):
		dst = append(dst, escapedMark...)
		id = appendEscaped(nil, id, forTSV)
	case startsLikeFormula(id) || readsAsValue(id):
		dst = append(dst, '\'')
	}
	if !quoted {
		return append(dst, id...)
	}
	for _, b := range id {
		if b == '"' {
			dst = append(dst, '"')
		}
		dst = append(dst, b)
	}
	return append(dst, '"')
}

// needsEscapes reports whether an id has a character that quotes cannot hold safely.
func needsEscapes(id []byte) bool {
	for len(id) > 0 {
		r, size := utf8.DecodeRune(id)
		isPlain := ' ' <= r && r <= '~' || r == '\t' || r == '\n'
		if !isPlain && !isHarmless(r, size) {
			return true
		}
		id = id[size:]
	}
	return false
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
