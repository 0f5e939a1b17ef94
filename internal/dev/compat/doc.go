// Package compat holds the tests of two promises: programs that worked with a
// release keep working, and what it stored keeps opening.
package compat
