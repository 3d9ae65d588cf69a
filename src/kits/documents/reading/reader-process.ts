import { type ChildProcess, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { endOf } from '../../../base/text.ts';
import { callEngine } from './call-engine.ts';
import type { OcrEngine } from './ocr-engine.ts';
import type { Content, EngineCall, Order, Piece, Reply, Request } from './reader/protocol.ts';

/** The compiled file, whether this one runs from src/ or from dist/. */
const ENTRY = fileURLToPath(new URL('../../../../dist/kits/documents/reading/reader/serve.js', import.meta.url));
const IDLE_MS = 30_000;
const STDERR_KEPT = 2_000;
/** Counted from when the reader starts on a job, so waiting for a core does not use it up. */
const MINUTES_ALLOWED = { split: 30, recognize: 10 };
/** WebAssembly never gives memory back, so a reader that has held a file this large is replaced. */
export const LARGE_BYTES = 20e6;

export interface Caller {
  signal?: AbortSignal;
  engine?: OcrEngine;
}

/**
 * A child process that does one job at a time. PDFium blocks for as long as a page takes, and a native decoder can
 * crash or print; in a process of their own they can do none of that to the caller, and a kill cancels them at once.
 */
export class ReaderProcess {
  ended = false;
  readonly #child: ChildProcess;
  #receive: ((message: Reply | Piece | EngineCall) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #stderr = '';

  constructor() {
    this.#child = fork(ENTRY, {
      execArgv: ['--max-semi-space-size=2'],
      serialization: 'advanced',
      stdio: ['pipe', 'ignore', 'pipe', 'ipc'],
      // With glibc's defaults, each thread keeps the page-sized buffers that it has freed.
      env: { MALLOC_ARENA_MAX: '2', MALLOC_MMAP_THRESHOLD_: '131072', ...process.env },
    });
    this.#child.on('message', (message: Reply | Piece | EngineCall) => this.#receive?.(message));
    this.#child.on('error', (error: Error) => this.#end(error.message));
    this.#child.on('exit', (code, signal) => this.#end(signal ?? `exit code ${code}`));
    this.#child.stderr?.on('data', (chunk: Buffer) => {
      this.#stderr = endOf(`${this.#stderr}${chunk}`, STDERR_KEPT);
    });
    // The exit says why a write failed.
    this.#child.stdin?.on('error', () => {});
    for (const pipe of [this.#child.stdin, this.#child.stderr]) (pipe as { unref?: () => void } | null)?.unref?.();
  }

  /** @throws the reason of the caller's signal, or what the caller's engine throws. */
  async ask({ bytes, ...request }: Request, { signal, engine }: Caller): Promise<Reply> {
    const cancel = (): void => this.#end('cancelled');
    signal?.addEventListener('abort', cancel, { once: true });
    this.#wake(MINUTES_ALLOWED[request.job]);
    let reply: Reply | undefined;
    const pieces: Content[] = [];
    try {
      reply = await new Promise<Reply>((resolve, reject) => {
        this.#receive = (message) => {
          if ('piece' in message) pieces.push(message.piece);
          else if (!('image' in message)) resolve(message);
          else if (engine) callEngine(engine, message, signal).then((words) => this.#child.send({ words }), reject);
        };
        this.#child.send?.({ ...request, size: bytes.length } satisfies Order);
        this.#child.stdin?.write(bytes);
      });
      signal?.throwIfAborted();
      return request.job === 'split' && 'value' in reply ? { value: pieces } : reply;
    } finally {
      signal?.removeEventListener('abort', cancel);
      this.#receive = undefined;
      // After an unexpected failure, the WebAssembly heaps cannot be trusted with another page.
      if (!reply || 'failed' in reply || bytes.length > LARGE_BYTES) this.#end('spent');
      this.#rest();
    }
  }

  #wake(minutes: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#end(`still busy after ${minutes} minutes`), minutes * 60_000);
    this.#stderr = '';
  }

  /** An idle reader keeps nothing alive, and soon gives its memory back. */
  #rest(): void {
    clearTimeout(this.#timer);
    this.#child.unref();
    this.#child.channel?.unref();
    this.#timer = setTimeout(() => this.#end('idle'), IDLE_MS).unref();
  }

  #end(cause: string): void {
    this.ended = true;
    this.#child.kill('SIGKILL');
    const lastWords = /^\w*Error\b.*/m.exec(this.#stderr)?.[0] ?? '';
    this.#receive?.({ failed: `the reader process ended (${cause}). ${lastWords}`.trim() });
  }
}
