// Apart from the code that uses them, so that the public types never name the optional SDK.

export interface StdioServer {
  command: string;
  args?: readonly string[];
  /** Beside these, the server gets only `PATH`, `HOME` and the like. */
  env?: Readonly<Record<string, string>>;
  cwd?: string;
}

export interface HttpServer {
  url: string | URL;
  headers?: Readonly<Record<string, string>>;
}

export type McpServer = StdioServer | HttpServer;
