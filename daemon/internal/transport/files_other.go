//go:build !unix

package transport

func maxOpenFiles() int { return ampleFiles }
