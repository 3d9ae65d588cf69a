import type { Context } from '@temporalio/activity';
import { LRUCache } from 'lru-cache';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { applyFields } from '../../base/values/change.ts';
import { roughSize } from '../../base/values/size.ts';
import type { WireObject } from '../../base/values/wire.ts';
import type { StateNews } from '../../core/protocol/messages.ts';
import { STATE_PAGE } from '../../core/protocol/names.ts';
import { type Request, STATE_NEEDED } from '../../core/protocol/request.ts';
import { queryPages } from './paged-query.ts';

const CACHE_BYTES = 64 * 1024 * 1024;

interface Known {
  version: string;
  /** Never altered: a new version is a new object that shares what did not change. */
  state: WireObject;
  /** An upper bound, measured afresh whenever it has doubled. */
  size: number;
  measured: number;
}

/** The latest version that this worker knows of each run's state, for the tasks that carry only a version. */
export class StateCache {
  readonly #known = new LRUCache<string, Known>({ maxSize: CACHE_BYTES, sizeCalculation: ({ size }) => size + 500 });
  readonly #asking = new Map<string, Promise<WireObject>>();

  /** Takes in a new version. Changes to a version that is not here are of no use, and are dropped. */
  learn(news: StateNews, known: Known | undefined = this.#known.get(news.uid)): WireObject | undefined {
    let state: WireObject;
    if ('state' in news) state = news.state;
    else if (known?.version === news.from) state = news.changes.reduce(applyFields, known.state);
    else return undefined;

    const bound = 'changes' in news && known ? known.size + roughSize(news.changes) : Number.POSITIVE_INFINITY;
    const measured = known && bound <= 2 * known.measured ? known.measured : roughSize(state);
    const size = measured === known?.measured && bound <= 2 * measured ? bound : measured;
    this.#known.set(news.uid, { version: news.version, state, size, measured });
    return state;
  }

  /** A request's state, unless the workflow must be asked for it. */
  atHand({ uid, state, version }: Request): WireObject | undefined {
    if (version === undefined) return state ?? {};
    if (state) return this.learn({ uid, version, state });
    const known = this.#known.get(uid);
    return known?.version === version ? known.state : undefined;
  }

  async stateFor(request: Request, activity: Context): Promise<WireObject> {
    const state = this.atHand(request);
    if (state) return state;
    // A workflow answers no query while its local activity runs.
    if (activity.info.isLocal) throw new PerdureError(STATE_NEEDED, 'This worker must be handed the state.');

    const { uid, version = '' } = request;
    const key = `${uid} ${version}`;
    let asking = this.#asking.get(key);
    if (!asking) {
      asking = this.#ask(activity, version, this.#known.get(uid)).finally(() => this.#asking.delete(key));
      this.#asking.set(key, asking);
    }
    return asking;
  }

  async #ask(activity: Context, version: string, known: Known | undefined): Promise<WireObject> {
    const text = await queryPages(activity, STATE_PAGE, { version, have: known?.version }, "the run's state");
    return this.learn(JSON.parse(text), known) ?? {};
  }
}
