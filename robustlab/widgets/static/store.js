// Pictures that were sent ahead or seen before. Beyond its budget it forgets those used least recently.
export class Store {
  #pictures = new Map();
  bytes = 0;

  constructor(budget) {
    this.budget = budget;
  }

  has(key) {
    return this.#pictures.has(key);
  }

  get(key) {
    const picture = this.#pictures.get(key);
    if (picture) this.add(picture);
    return picture;
  }

  add(picture) {
    this.#forget(picture.key);
    this.#pictures.set(picture.key, picture);
    this.bytes += picture.bytes;
    while (this.bytes > this.budget) this.#forget(this.#pictures.keys().next().value);
  }

  #forget(key) {
    this.bytes -= this.#pictures.get(key)?.bytes ?? 0;
    this.#pictures.delete(key);
  }
}
