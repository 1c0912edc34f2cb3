package store

import (
	"fmt"
	"path"
	"regexp"
	"strings"
)

// globToken matches the next part of a glob: a wildcard, a class of characters, or one character.
// A ] that comes first in a class is a member of it.
var globToken = regexp.MustCompile(`(?s)\*\*/|\*\*|\[[!^]?\]?[^\]]*\]|.`)

// wildcards has the regular expression for each wildcard. Only two stars reach into other folders.
var wildcards = map[string]string{
	"**/": `(?:.*/)?`,
	"**":  `.*`,
	"*":   `[^/]*`,
	"?":   `[^/]`,
}

// compileGlob returns an expression that matches the same objects as a glob does in Beam's SDKs.
func compileGlob(glob string) (*regexp.Regexp, error) {
	var expression strings.Builder
	for _, token := range globToken.FindAllString(glob, -1) {
		switch {
		case wildcards[token] != "":
			expression.WriteString(wildcards[token])
		case token == "[":
			return nil, fmt.Errorf("%w: a [ is not closed; write [[] for the character itself", path.ErrBadPattern)
		case token[0] == '[':
			expression.WriteString(class(token))
		default:
			expression.WriteString(regexp.QuoteMeta(token))
		}
	}
	matcher, err := regexp.Compile("^" + expression.String() + "$")
	if err != nil {
		return nil, fmt.Errorf("%w: %w", path.ErrBadPattern, err)
	}
	return matcher, nil
}

// class turns [a-z] or [!a-z] into a regular expression. QuoteMeta leaves the dash of a range as it is.
func class(token string) string {
	members := token[1 : len(token)-1]
	if strings.HasPrefix(members, "!") || strings.HasPrefix(members, "^") {
		return "[^" + regexp.QuoteMeta(members[1:]) + "]"
	}
	return "[" + regexp.QuoteMeta(members) + "]"
}

// literalStart returns the part of a glob before its first wildcard or class.
func literalStart(glob string) string {
	if at := strings.IndexAny(glob, "*?["); at >= 0 {
		return glob[:at]
	}
	return glob
}
