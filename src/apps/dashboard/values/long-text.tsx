import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { endOf, startOf } from '../../../base/text.ts';
import { count } from '../ui/words.ts';
import { download } from './download.ts';

interface Props {
  text: string;
  /** How many characters are shown at first. */
  most?: number;
  /** Shows its end, where text that is being written grows. */
  tail?: boolean;
}

/** Laying out more than this would stall the page. */
const MOST_DRAWN = 100_000;

export function LongText({ text, most = 600, tail }: Props): VNode {
  const [room, setRoom] = useState(most);
  if (text.length <= room * 1.2) return <span class="text">{text}</span>;
  return (
    <span class="text">
      {tail ? `…${endOf(text, room)}` : `${startOf(text, room)}…`}
      <span class="more">
        {count(text.length, 'character')}
        {room < MOST_DRAWN && (
          <button type="button" class="link" onClick={() => setRoom(Math.min(room * 10, MOST_DRAWN))}>
            Show more
          </button>
        )}
        <button type="button" class="link" onClick={() => download('text.txt', text)}>
          Download
        </button>
      </span>
    </span>
  );
}
