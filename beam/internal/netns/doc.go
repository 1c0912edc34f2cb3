// Package netns gives a test's process a network of its own. It does not import Beam, so that its
// files for other systems can be checked without compiling Beam for them.
package netns
