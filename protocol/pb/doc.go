// Package pb holds the protobuf messages of healnode's streams.
package pb

//go:generate go run github.com/bufbuild/buf/cmd/buf@v1.75.0 generate
