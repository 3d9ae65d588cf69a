import assert from 'node:assert/strict';
import { appendFileSync, closeSync, openSync, readSync, statSync } from 'node:fs';

/** A clock that all processes of a machine share. */
export const now = () => Number(process.hrtime.bigint() / 1000n);

let logFile;

export function logEffectsTo(file) {
  logFile = file;
}

/** Wraps a node so that it logs its start and its end, as a call to a service would. A SIGKILL loses no line. */
export function withEffect(labelOf, node) {
  return async (input, ctx) => {
    const effect = { run: ctx.runId, node: ctx.node, label: labelOf(input, ctx), key: ctx.idempotencyKey };
    const log = (kind) =>
      appendFileSync(logFile, `${JSON.stringify({ kind, ...effect, pid: process.pid, at: now() })}\n`);
    log('start');
    try {
      return await node(input, ctx);
    } finally {
      log('end');
    }
  };
}

/** What the workers have logged so far. */
export class Effects {
  starts = [];
  #ends = [];
  #file;
  #offset = 0;

  constructor(file) {
    this.#file = file;
    appendFileSync(file, '');
  }

  refresh() {
    const buffer = Buffer.alloc(statSync(this.#file).size - this.#offset);
    const file = openSync(this.#file);
    readSync(file, buffer, { position: this.#offset });
    closeSync(file);
    const whole = buffer.subarray(0, buffer.lastIndexOf('\n') + 1);
    this.#offset += whole.length;
    for (const line of whole.toString().split('\n').slice(0, -1)) {
      const effect = JSON.parse(line);
      (effect.kind === 'start' ? this.starts : this.#ends).push(effect);
    }
    return this;
  }

  /**
   * Checks that there were `tasks` tasks, each with one key of its own, and that nothing ran again but what the killed
   * worker had begun.
   *
   * @returns How many ran again.
   */
  check(tasks, killedPid) {
    const { starts } = this.refresh();
    const keyOfTask = new Map();
    const lastStart = new Map();
    for (const start of starts) {
      const task = `${start.run} ${start.node} ${start.label}`;
      assert.equal(keyOfTask.get(task) ?? start.key, start.key, `Task ${task} changed its idempotency key.`);
      keyOfTask.set(task, start.key);
      const earlier = lastStart.get(start.key);
      assert.ok(!earlier || earlier.pid === killedPid, `Task ${task} ran again though its worker lived.`);
      lastStart.set(start.key, start);
    }
    assert.equal(keyOfTask.size, tasks, 'The count of tasks is wrong.');
    assert.equal(lastStart.size, tasks, 'Tasks shared an idempotency key.');
    return starts.length - tasks;
  }

  /** The most tasks that were running at one moment, in all workers together. */
  mostAtOnce(killed) {
    this.refresh();
    const running = new Map();
    const death = { kind: 'death', ...killed };
    let most = 0;
    for (const { kind, pid } of [...this.starts, ...this.#ends, death].sort((a, b) => a.at - b.at)) {
      running.set(pid, kind === 'death' ? 0 : (running.get(pid) ?? 0) + (kind === 'start' ? 1 : -1));
      most = Math.max(
        most,
        [...running.values()].reduce((total, count) => total + count),
      );
    }
    return most;
  }
}
