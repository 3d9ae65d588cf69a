import { type ChildProcess, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Reply, Request } from './reader/protocol.ts';

/** The compiled file, whether this one runs from src/ or from dist/. */
const ENTRY = fileURLToPath(new URL('../../../dist/documents/reading/reader/serve.js', import.meta.url));
const IDLE_MS = 30_000;
const STDERR_KEPT = 2_000;

/**
 * A child process that reads one page at a time. PDFium blocks for as long as a page takes, and a native decoder can
 * crash or print; in a process of their own they can do none of that to the caller, and a kill cancels them at once.
 */
export class ReaderProcess {
  ended = false;
  readonly #child: ChildProcess;
  #settle: ((reply: Reply) => void) | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #stderr = '';

  constructor() {
    this.#child = fork(ENTRY, { execArgv: [], stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
    this.#child.on('message', (reply: Reply) => this.#settle?.(reply));
    this.#child.on('error', (error: Error) => this.#end(error.message));
    this.#child.on('exit', (code, signal) => this.#end(signal ?? `exit code ${code}`));
    this.#child.stderr?.on('data', (chunk: Buffer) => {
      this.#stderr = `${this.#stderr}${chunk}`.slice(-STDERR_KEPT);
    });
    (this.#child.stderr as { unref?: () => void } | null)?.unref?.();
  }

  async ask(request: Request, signal: AbortSignal | undefined): Promise<Reply> {
    const cancel = (): void => this.#end('cancelled');
    signal?.addEventListener('abort', cancel, { once: true });
    this.#wake();
    const reply = await new Promise<Reply>((resolve) => {
      this.#settle = resolve;
      this.#child.send?.(request);
    });
    signal?.removeEventListener('abort', cancel);
    // After an unexpected failure, the WebAssembly heaps cannot be trusted with another page.
    if ('failed' in reply) this.#end('failed');
    this.#rest();
    signal?.throwIfAborted();
    return reply;
  }

  #wake(): void {
    clearTimeout(this.#idleTimer);
    this.#stderr = '';
    this.#child.ref();
  }

  /** An idle reader keeps nothing alive, and soon gives its memory back. */
  #rest(): void {
    this.#child.unref();
    this.#child.channel?.unref();
    this.#idleTimer = setTimeout(() => this.#end('idle'), IDLE_MS).unref();
  }

  #end(cause: string): void {
    this.ended = true;
    this.#child.kill('SIGKILL');
    const lastWords = /^\w*Error\b.*/m.exec(this.#stderr)?.[0] ?? '';
    this.#settle?.({ failed: `the reader process ended (${cause}). ${lastWords}`.trim() });
  }
}
