# @package _global_
# The fit takes all fleets to report alike
assessment:
  reporting: {shared: true}
