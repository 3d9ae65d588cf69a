import { proxySinks } from '@temporalio/workflow';
import type { Change } from '../../base/values/change.ts';
import { roughSize } from '../../base/values/size.ts';
import { type Progress, versionOf } from '../../core/machine/progress.ts';
import type {
  JournalPageRequest,
  StateNews,
  StatePageRequest,
  StateSinks,
  TextPage,
} from '../../core/protocol/messages.ts';
import { PAGE_LENGTH } from '../../core/protocol/messages.ts';
import type { Request } from '../../core/protocol/request.ts';

const VERSIONS_KEPT = 64;

const sinks = proxySinks<StateSinks>();

/**
 * Gets the state to the workers that run its tasks, without putting it in history.
 *
 * The workflow's own worker is told each change through a sink. Any other asks by query, and is sent only the changes
 * since the version that it has.
 */
export class SharedState {
  readonly #progress: Progress;
  /** The latest changes, each with the version that it was applied to. */
  #log: { from: string; changes: Record<string, Change> }[] = [];
  #version: string;
  #told?: string;
  #paging?: { key: string; text: string };

  constructor(progress: Progress) {
    this.#progress = progress;
    this.#version = versionOf(progress);
  }

  changed(changes: Record<string, Change>): void {
    this.#log = [...this.#log.slice(1 - VERSIONS_KEPT), { from: this.#version, changes }];
    this.#version = versionOf(this.#progress);
    this.#paging = undefined;
  }

  /** The part of a request that gives its activity the state. */
  forRequest(): Pick<Request, 'state' | 'version'> {
    const { state, limits } = this.#progress;
    if (roughSize(state, limits.inlineState) <= limits.inlineState) return { state };
    if (this.#told !== this.#version) sinks.perdure.state(this.#since(this.#told));
    this.#told = this.#version;
    return { version: this.#version };
  }

  page({ version, have, offset }: StatePageRequest): TextPage {
    if (version !== this.#version) return { text: '', total: 0 };
    const key = `${version} ${have}`;
    const text = this.#paging?.key === key ? this.#paging.text : JSON.stringify(this.#since(have));
    this.#paging = offset + PAGE_LENGTH < text.length ? { key, text } : undefined;
    return { text: text.slice(offset, offset + PAGE_LENGTH), total: text.length };
  }

  /** Each item has a line of its own, so that a journal that grows between two pages only gains lines at its end. */
  journalPage({ task, offset }: JournalPageRequest): TextPage {
    const pages = this.#progress.tasks[task]?.journal?.pages ?? [];
    const lines = pages.flatMap<unknown>((page) => (Array.isArray(page) ? page.map((item) => [item]) : [page]));
    const text = `\n${lines.map((line) => `${JSON.stringify(line)}\n`).join('')}`;
    return { text: text.slice(offset, offset + PAGE_LENGTH), total: text.length };
  }

  #since(known: string | undefined): StateNews {
    const { uid, state } = this.#progress;
    const index = this.#log.findIndex(({ from }) => from === known);
    if (known === undefined || index < 0) return { uid, version: this.#version, state };
    return { uid, version: this.#version, from: known, changes: this.#log.slice(index).map(({ changes }) => changes) };
  }
}
