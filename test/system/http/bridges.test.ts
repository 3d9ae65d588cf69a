// One file, so that the three share a server and a worker.
import './bridges/chat.ts';
import './bridges/codec.ts';
import './bridges/mcp.ts';
