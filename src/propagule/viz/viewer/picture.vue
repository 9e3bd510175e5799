<template>
  <img :src="address" :alt="label" style="display: block; width: 100%" @click="report">
</template>

<script>
module.exports = {
  methods: {
    report(event) {
      const image = event.target;
      this.clicked([event.offsetX / image.clientWidth, event.offsetY / image.clientHeight]);
    },
  },
};
</script>
