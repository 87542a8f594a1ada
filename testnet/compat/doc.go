// Package compat has only tests. They build the last release from git history,
// and hold this checkout to what that release exposed: its wire protocol, the
// files that it wrote, its command line and its Go API.
package compat
