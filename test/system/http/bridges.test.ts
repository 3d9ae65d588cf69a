// One file, so that they share a server and a worker.
import './bridges/chat.ts';
import './bridges/codec.ts';
import './bridges/mcp.ts';
import './bridges/react.ts';
