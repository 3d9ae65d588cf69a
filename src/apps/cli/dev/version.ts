import cluster, { type Worker as Child } from 'node:cluster';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { fromEnvFiles } from '../input/env-files.ts';
import type { Service } from '../output/service.ts';

export interface Report {
  ready?: Service;
  draining?: true;
}

/** A process that serves the user's code as it was when it started. It prints its own errors, and dies with this one. */
export class Version {
  /** Gives `undefined` if it ended before it was up. */
  readonly ready: Promise<Service | undefined>;
  readonly ended: Promise<ExitCode>;
  readonly #draining: Promise<unknown>;
  readonly #child: Child;
  #isUp = false;

  constructor(address: string) {
    // It reads the env files anew, which it would not if it inherited what they once held.
    const unset = Object.fromEntries(fromEnvFiles.names.map((name) => [name, undefined]));
    this.#child = cluster.fork({ ...unset, TEMPORAL_ADDRESS: address });
    this.ended = new Promise((resolve) => {
      this.#child.on('exit', (code) => resolve((code ?? EXIT.failed) as ExitCode));
      // A message to a process that is ending is an error, and its exit says the same.
      this.#child.on('error', () => this.#child.process.pid === undefined && resolve(EXIT.failed));
    });
    this.ready = this.#reported('ready');
    this.#draining = this.#reported('draining');
  }

  /** Settles when it takes no more work. Its running nodes may finish, and it has `ended` when they have. */
  async retire(): Promise<void> {
    if (this.#isUp) this.#child.send('stop');
    else this.#child.process.kill('SIGKILL');
    await this.#draining;
  }

  #reported<Key extends keyof Report>(key: Key): Promise<Report[Key] | undefined> {
    return new Promise((resolve) => {
      this.#child.on('message', (report: Report | null) => {
        this.#isUp ||= Boolean(report?.ready);
        if (report?.[key]) resolve(report[key]);
      });
      void this.ended.then(() => resolve(undefined));
    });
  }
}
