import { createHash } from 'node:crypto';

/** Choices that are the same for the same seed. */
export function seeded(seed) {
  let count = 0;
  const below = (limit) => createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() % limit;
  return {
    between: (least, most) => least + below(most - least + 1),
    /** Deals the cards in a shuffled order, again and again, so that even a short run has every one. */
    dealer(cards) {
      let deck = [];
      return () => {
        if (deck.length === 0) deck = [...cards];
        return deck.splice(below(deck.length), 1)[0];
      };
    },
  };
}
