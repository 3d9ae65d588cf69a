import { endOf } from '../../base/text.ts';
import { encode } from '../../base/values/encode.ts';
import { roughSize } from '../../base/values/size.ts';
import type { Emitted, LiveTail, Suspended } from '../../core/machine/entries.ts';

/** All that one attempt has emitted. */
export class Emitter {
  readonly items: Emitted = [];
  #length = 0;
  /** The end of the last item, if that is text. Slicing the whole of a growing string would copy it every time. */
  #recent = '';
  readonly #room: number;

  /** @param room The most characters in a tail. */
  constructor(room: number) {
    this.#room = room;
  }

  add(item: unknown): void {
    if (typeof item !== 'string') {
      this.items.push({ data: encode(item, 'INVALID_UPDATE', ['emit']) });
      this.#length++;
      this.#recent = '';
      return;
    }
    if (item === '') return;
    const last = this.items.at(-1);
    if (typeof last === 'string') this.items[this.items.length - 1] = last + item;
    else this.items.push(item);
    this.#length += item.length;
    this.#recent += item;
    if (this.#recent.length > 2 * this.#room) this.#recent = endOf(this.#recent, this.#room + 1);
  }

  since(offset: number): Suspended['emitted'] {
    let start = 0;
    const items = this.items.flatMap<Emitted[number]>((item) => {
      const skip = offset - start;
      const length = typeof item === 'string' ? item.length : 1;
      start += length;
      if (skip >= length) return [];
      return typeof item === 'string' ? item.slice(Math.max(0, skip)) : item;
    });
    return items.length > 0 ? { items, offset, end: this.#length } : undefined;
  }

  tail(): Omit<LiveTail, 'attempt'> {
    const items: Emitted = [];
    let offset = this.#length;
    let room = this.#room;
    for (let index = this.items.length - 1; index >= 0 && room > 0; index--) {
      const whole = this.items[index] ?? '';
      const item = typeof whole !== 'string' ? whole : endOf(items.length === 0 ? this.#recent : whole, room);
      room -= typeof item === 'string' ? item.length : roughSize(item, room);
      if (room < 0) break;
      items.push(item);
      offset -= typeof item === 'string' ? item.length : 1;
      if (typeof whole === 'string' && item !== whole) break;
    }
    // The other half of a character may be in the next `emit`.
    if (typeof items[0] === 'string') items[0] = items[0].replace(/[\ud800-\udbff]$/, '');
    return { offset, items: items.reverse() };
  }
}
