package protocol

// FollowStream lets an observer follow one node's status and events: it writes
// pb.Poll frames, and the node answers each with a pb.News frame.
const FollowStream = "/healnode/follow/1.0.0"

// MaxNewsEvents is the most events in one pb.News.
const MaxNewsEvents = 1024
